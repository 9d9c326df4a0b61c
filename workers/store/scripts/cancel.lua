local id, owner, purge = unpack(ARGV)
local job = read_job(id, owner)
if not job or job[1] > FORMAT then return job end
local solve, status, progress = job[2], job[3], job[5]

if status == 'queued' or status == 'running' then
  redis.call('HSET', job_key(id), 'cancelled_at_progress', progress)
  start_expiry(id)
  redis.call('SREM', callers_key(solve), id)
  announce(ENDED, id)
  if redis.call('EXISTS', callers_key(solve)) == 0 then end_solve(solve, 'cancelled') end
  job = read_job(id, owner)
end

if purge == '1' then
  -- A solve that ended under release 0.1 has no count of its jobs, and is left to expire.
  local is_counted = job[3] ~= 'cancelled' and redis.call('HEXISTS', solve_key(solve), 'jobs') == 1
  if is_counted and redis.call('HINCRBY', solve_key(solve), 'jobs', -1) == 0 then redis.call('DEL', solve_key(solve)) end
  redis.call('DEL', job_key(id))
end
return job
