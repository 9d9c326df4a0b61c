-- Returns the seconds that the step's solve has taken so far, or nothing if the worker should let go of it.
local worker, step, progress, seconds = unpack(ARGV)
redis.call('ZADD', WORKERS, now(), worker)
if not holds(worker, step) then return nil end
local solve, number = split_step_id(step)
credit_progress(solve, number, tonumber(progress))
return redis.call('HINCRBYFLOAT', steps_key(solve), 'seconds', seconds)
