-- After these six arguments come a payload and a share for each new step.
local holder, step, output, cacheable, seconds, amounts = unpack(ARGV, 1, 6)
if not holds(holder, step) then return {} end
local solve, number = split_step_id(step)
local steps = steps_key(solve)

if redis.call('HSETNX', steps, 'output:' .. number, output) == 1 then
  redis.call('HINCRBY', steps, 'ended', 1)
  redis.call('HINCRBYFLOAT', steps, 'seconds', seconds)
  add_tally(amounts)
  if cacheable == '0' then redis.call('HSET', solve_key(solve), 'uncacheable', 1) end
  if #ARGV == 6 then credit_progress(solve, number, 1) end
  local new_steps = {}
  for index = 7, #ARGV, 2 do
    local added = redis.call('HINCRBY', steps, 'count', 1) - 1
    redis.call('HSET', steps, 'input:' .. added, ARGV[index], 'share:' .. added, ARGV[index + 1])
    new_steps[#new_steps + 1] = step_id(solve, added)
  end
  send_in_turn(new_steps, queue_of(solve))
end

local tally = redis.call('HMGET', steps, 'count', 'ended')
if tally[1] ~= tally[2] then
  drop_claim(step)
  return {}
end
-- The last step stays claimed while the outputs are joined, so that a death meanwhile is still noticed.
local outputs = {}
for index = 1, tonumber(tally[1]) do outputs[index] = redis.call('HGET', steps, 'output:' .. (index - 1)) end
return outputs
