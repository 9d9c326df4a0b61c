local id, owner = unpack(ARGV)
local job = read_job(id, owner)
if not job or (job[3] ~= 'queued' and job[3] ~= 'running') then return job end

local solve, progress = job[2], job[5]
redis.call('HSET', job_key(id), 'cancelled_at_progress', progress)
start_expiry(id)
redis.call('SREM', callers_key(solve), id)
redis.call('PUBLISH', ENDED, id)
if redis.call('EXISTS', callers_key(solve)) == 0 then end_solve(solve, 'cancelled') end
return read_job(id, owner)
