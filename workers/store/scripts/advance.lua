-- After these four arguments come a payload and a share for each new step.
local worker, step, output, cacheable = unpack(ARGV, 1, 4)
if not holds(worker, step) then return {} end
local solve, number = split_step_id(step)
local steps = steps_key(solve)

if redis.call('HSETNX', steps, 'output:' .. number, output) == 1 then
  redis.call('HINCRBY', steps, 'ended', 1)
  if cacheable == '0' then redis.call('HSET', solve_key(solve), 'uncacheable', 1) end
  if #ARGV == 4 then credit_progress(solve, number, 1) end
  for index = 5, #ARGV, 2 do
    local added = redis.call('HINCRBY', steps, 'count', 1) - 1
    redis.call('HSET', steps, 'input:' .. added, ARGV[index], 'share:' .. added, ARGV[index + 1])
    queue_step(solve, added)
  end
end

local tally = redis.call('HMGET', steps, 'count', 'ended')
if tally[1] ~= tally[2] then
  redis.call('HDEL', RUNNING, worker)
  return {}
end
-- The worker keeps the last step while it joins the outputs, so that its death is still noticed.
local outputs = {}
for index = 1, tonumber(tally[1]) do outputs[index] = redis.call('HGET', steps, 'output:' .. (index - 1)) end
return outputs
