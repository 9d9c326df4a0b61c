local worker, step, progress = unpack(ARGV)
redis.call('ZADD', WORKERS, now(), worker)
if not holds(worker, step) then return 0 end
local solve, number = split_step_id(step)
credit_progress(solve, number, tonumber(progress))
return 1
