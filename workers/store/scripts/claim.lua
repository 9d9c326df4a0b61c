-- After these two arguments come the queues to look in.
local worker, engine = unpack(ARGV, 1, 2)

local function next_step()
  for index = 3, #ARGV do
    local waiting, wake = waiting_key(ARGV[index]), wake_key(ARGV[index])
    local step = redis.call('ZPOPMIN', waiting)[1]
    if step then
      -- A busy worker goes from step to step and reads no message, so those that are left over would pile up.
      redis.call('LTRIM', wake, 0, redis.call('ZCARD', waiting))
      return step
    end
  end
end

-- A worker that asks while it holds a step never heard the last reply, so it gets the same step again.
local step = redis.call('HGET', RUNNING, worker)
while not (step and is_open(split_step_id(step))) do
  redis.call('HDEL', RUNNING, worker)
  step = next_step()
  if not step then return nil end
end
redis.call('HSET', RUNNING, worker, step)
redis.call('ZADD', WORKERS, now(), worker)

local solve, number = split_step_id(step)
local record = redis.call('HMGET', solve_key(solve), 'format', 'kind', 'engine', 'request_id')
redis.call('HSET', solve_key(solve), 'status', 'running', 'engine', engine)
if record[3] and record[3] ~= engine then -- the result will be the work of no one version
  redis.call('HSET', solve_key(solve), 'uncacheable', 1)
end
local work = redis.call('HMGET', steps_key(solve), 'input:' .. number, 'deaths:' .. number, 'verdict:' .. number, 'verdict')
return { step, number, tonumber(record[1]), record[2], work[1], tonumber(work[2] or 0), record[4] or '',
  work[3] or work[4] or '' }
