-- How jobs end, expire and are read.

local function keep_until(key, time)
  if redis.call('EXPIRETIME', key) < time then redis.call('EXPIREAT', key, time) end
end

-- A job expires only once it has ended. Returns the time at which it will.
local function start_expiry(job)
  local time = math.ceil(now()) + redis.call('HGET', job_key(job), 'ttl')
  redis.call('EXPIREAT', job_key(job), time)
  return time
end

-- Keeps of a solve only what a reader needs, for as long as the last of its jobs. Returns that time.
local function end_solve(solve, status, outcome)
  local key, queue = solve_key(solve), queue_of(solve)
  local format, kind, flight, progress = unpack(redis.call('HMGET', key, 'format', 'kind', 'flight', 'progress'))
  for number = 0, redis.call('HGET', steps_key(solve), 'count') - 1 do
    withdraw(step_id(solve, number), queue)
    drop_claim(step_id(solve, number))
  end
  redis.call('SREM', open_key(queue), solve)
  count('solves', kind, status)
  local time, jobs = math.ceil(now()), redis.call('SMEMBERS', callers_key(solve))
  for _, job in ipairs(jobs) do time = math.max(time, start_expiry(job)) end
  redis.call('UNLINK', key, steps_key(solve), callers_key(solve), flight)
  redis.call('HSET', key, 'format', format, 'status', status, 'jobs', #jobs)
  if status ~= 'done' or tonumber(format) == 1 then redis.call('HSET', key, 'progress', progress) end
  if outcome then redis.call('HSET', key, status == 'done' and 'result' or 'error', outcome) end
  redis.call('EXPIREAT', key, time)
  announce(ENDED, solve)
  return time
end

-- Returns format, solve id, status, cached, progress, expiry, result and error; an absent one is empty text.
-- A job that has an owner does not exist for anyone else.
local function read_job(id, owner)
  local job = redis.call('HMGET', job_key(id), 'format', 'solve', 'cached', 'cancelled_at_progress', 'owner')
  if not job[1] or (job[5] and job[5] ~= owner) then return nil end
  local format = tonumber(job[1])
  if format > FORMAT then return { format } end
  local expiry = redis.call('EXPIRETIME', job_key(id))
  if expiry < 0 then expiry = '' end
  if job[4] then return { format, job[2], 'cancelled', job[3], job[4], expiry, '', '' } end
  local solve = redis.call('HMGET', solve_key(job[2]), 'status', 'progress', 'result', 'error', 'format')
  if not solve[5] then return nil end
  if tonumber(solve[5]) > FORMAT then return { tonumber(solve[5]) } end
  return { format, job[2], solve[1], job[3], solve[2] or '', expiry, solve[3] or '', solve[4] or '' }
end
