local worker, step, status, body = unpack(ARGV)
if not holds(worker, step) then return end
local solve = split_step_id(step)
redis.call('HSET', solve_key(solve), status == 'done' and 'result' or 'error', body)
redis.call('HDEL', RUNNING, worker)

local record = redis.call('HMGET', solve_key(solve), 'engine', 'digest', 'uncacheable')
local time = end_solve(solve, status)
if status == 'done' and not record[3] then
  -- Under the version that did the work, which during an upgrade may not be the API's.
  redis.call('SET', cache_key(record[1], record[2]), solve, 'EXAT', time)
end
