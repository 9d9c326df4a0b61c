local worker, engine = unpack(ARGV)

-- A worker that asks while it holds a step never heard the last reply, so it gets the same step again.
local step = redis.call('HGET', RUNNING, worker)
while not (step and is_open(split_step_id(step))) do
  redis.call('HDEL', RUNNING, worker)
  step = redis.call('ZPOPMIN', WAITING)[1]
  if not step then return nil end
end
redis.call('HSET', RUNNING, worker, step)
redis.call('ZADD', WORKERS, now(), worker)

local solve, number = split_step_id(step)
local record = redis.call('HMGET', solve_key(solve), 'format', 'kind', 'engine')
redis.call('HSET', solve_key(solve), 'status', 'running', 'engine', engine)
if record[3] and record[3] ~= engine then -- the result will be the work of no one version
  redis.call('HSET', solve_key(solve), 'uncacheable', 1)
end
local work = redis.call('HMGET', steps_key(solve), 'input:' .. number, 'deaths:' .. number)
return { step, number, tonumber(record[1]), record[2], work[1], tonumber(work[2] or 0) }
