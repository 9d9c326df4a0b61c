local job, kind, digest, engine, ttl, owner, result, payload, shared, queue, max_depth, request_id = unpack(ARGV)

local function create_job(solve, cached)
  redis.call('HSET', job_key(job), 'format', FORMAT, 'solve', solve, 'cached', cached, 'ttl', ttl)
  if owner ~= '' then redis.call('HSET', job_key(job), 'owner', owner) end
end

-- A cache entry only points at a finished solve, and expires with the last job that used it.
local cache = cache_key(engine, digest)
local solve = redis.call('GET', cache)
if solve and redis.call('EXISTS', solve_key(solve)) == 1 then
  count('cache_hits', kind)
  create_job(solve, 1)
  if redis.call('HEXISTS', solve_key(solve), 'jobs') == 1 then redis.call('HINCRBY', solve_key(solve), 'jobs', 1) end
  local time = start_expiry(job)
  keep_until(solve_key(solve), time)
  keep_until(cache, time)
  return read_job(job, owner)
end

if result ~= '' then -- the API has solved it
  count('cache_misses', kind)
  count('solves', kind, 'done')
  create_job(job, 0)
  local time = start_expiry(job)
  redis.call('HSET', solve_key(job), 'format', FORMAT, 'status', 'done', 'jobs', 1, 'result', result)
  redis.call('EXPIREAT', solve_key(job), time)
  redis.call('SET', cache, job, 'EXAT', time)
  return read_job(job, owner)
end

local flight = flight_key(engine, digest)
solve = redis.call('GET', flight)
if solve and is_open(solve) then
  count('shared_solves', kind)
elseif redis.call('SCARD', open_key(queue)) >= tonumber(max_depth) then
  return nil
else
  count('cache_misses', kind)
  solve = job
  redis.call('SADD', open_key(queue), solve)
  redis.call('SET', flight, solve)
  redis.call('HSET', solve_key(solve), 'format', FORMAT, 'kind', kind, 'digest', digest, 'flight', flight,
    'status', 'queued', 'progress', 0, 'queue', queue, 'request_id', request_id)
  redis.call('HSET', steps_key(solve), 'count', 1, 'input:0', payload, 'share:0', 1)
  if shared ~= '' then redis.call('HSET', steps_key(solve), 'defaults', shared) end
  send_in_turn({ step_id(solve, 0) }, queue)
end
create_job(solve, 0)
redis.call('SADD', callers_key(solve), job)
return read_job(job, owner)
