-- Returns the seconds that the step's solve has taken so far, or nothing if the process should let go of it.
local holder, step, progress, seconds = unpack(ARGV)
if not holds(holder, step) then return nil end
local solve, number = split_step_id(step)
redis.call('ZADD', LEASES, now(), step)
credit_progress(solve, number, tonumber(progress))
return redis.call('HINCRBYFLOAT', steps_key(solve), 'seconds', seconds)
