local job, kind, digest, engine, ttl, payload = unpack(ARGV)

local function create_job(solve, cached)
  redis.call('HSET', job_key(job), 'format', FORMAT, 'solve', solve, 'cached', cached, 'ttl', ttl)
end

-- A cache entry only points at a finished solve, and expires with the last job that used it.
local solve = redis.call('GET', cache_key(engine, digest))
if solve and redis.call('EXISTS', solve_key(solve)) == 1 then
  create_job(solve, 1)
  local time = start_expiry(job)
  keep_until(solve_key(solve), time)
  keep_until(cache_key(engine, digest), time)
  return read_job(job)
end

local flight = flight_key(engine, digest)
solve = redis.call('GET', flight)
if not (solve and is_open(solve)) then
  solve = job
  redis.call('SET', flight, solve)
  redis.call('HSET', solve_key(solve), 'format', FORMAT, 'kind', kind, 'digest', digest, 'flight', flight,
    'status', 'queued', 'progress', 0, 'submitted_at', now())
  redis.call('HSET', steps_key(solve), 'count', 1, 'input:0', payload, 'share:0', 1)
  queue_step(solve, 0)
end
create_job(solve, 0)
redis.call('SADD', callers_key(solve), job)
return read_job(job)
