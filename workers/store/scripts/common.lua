-- Put before every script, after FORMAT, WAKE and ENDED from layout.py.

local RUNNING = 'meshprice:running' -- hash: worker name -> step id
local WORKERS = 'meshprice:workers' -- sorted set: worker name, by the time of its last heartbeat
local METRICS = 'meshprice:metrics' -- hash: see tally.py

local function job_key(id) return 'meshprice:job:' .. id end
local function solve_key(id) return 'meshprice:solve:' .. id end
local function callers_key(id) return 'meshprice:callers:' .. id end
local function steps_key(id) return 'meshprice:steps:' .. id end
local function flight_key(engine, digest) return 'meshprice:flight:' .. engine .. ':' .. digest end
local function cache_key(engine, digest) return 'meshprice:cache:' .. engine .. ':' .. digest end
local function open_key(queue) return 'meshprice:open:' .. queue end

-- Release 0.1 had one queue, whose keys and solves now belong to `bulk`.
local function in_queue(key, queue) return queue == 'bulk' and key or key .. ':' .. queue end
local function waiting_key(queue) return in_queue('meshprice:waiting', queue) end -- sorted set: step id, by its turn
local function wake_key(queue) return in_queue(WAKE, queue) end
local function queue_of(solve) return redis.call('HGET', solve_key(solve), 'queue') or 'bulk' end

local function count(...) redis.call('HINCRBY', METRICS, table.concat({ ... }, '|'), 1) end

-- Redis's clock, so that the hosts' clocks need not agree.
local function now()
  local time = redis.call('TIME')
  return time[1] + time[2] / 1e6
end

local function step_id(solve, number) return solve .. '/' .. number end

local function split_step_id(step)
  local solve, number = string.match(step, '^(.*)/(%d+)$')
  return solve, tonumber(number)
end

-- Each further step of a solve waits a minute more for its turn. So a calibration overtakes a batch, batches take
-- turns, and nothing waits for ever.
local function queue_step(solve, number)
  local submitted = redis.call('HGET', solve_key(solve), 'submitted_at')
  redis.call('ZADD', waiting_key(queue_of(solve)), submitted + 60 * number, step_id(solve, number))
end

-- The steps are deleted when a solve ends, which is how a worker learns of a cancellation.
local function is_open(solve) return redis.call('EXISTS', solve_key(solve), steps_key(solve)) == 2 end

-- Whether the worker may still write for this step. If the solve has ended, the worker is freed.
local function holds(worker, step)
  if redis.call('HGET', RUNNING, worker) ~= step then return false end
  if is_open(split_step_id(step)) then return true end
  redis.call('HDEL', RUNNING, worker)
  return false
end

-- Progress never falls, even when a step starts again.
local function credit_progress(solve, number, progress)
  local step = redis.call('HMGET', steps_key(solve), 'progress:' .. number, 'share:' .. number)
  local gain = progress - (step[1] or 0)
  if gain > 0 then
    redis.call('HSET', steps_key(solve), 'progress:' .. number, progress)
    redis.call('HINCRBYFLOAT', solve_key(solve), 'progress', gain * step[2])
  end
end

local function dismiss_worker(worker, died)
  local step = redis.call('HGET', RUNNING, worker)
  redis.call('HDEL', RUNNING, worker)
  redis.call('ZREM', WORKERS, worker)
  if not step then return end
  local solve, number = split_step_id(step)
  if is_open(solve) then
    if died then
      redis.call('HINCRBY', steps_key(solve), 'deaths:' .. number, 1)
      count('worker_deaths')
    end
    queue_step(solve, number)
  end
end

local function keep_until(key, time)
  if redis.call('EXPIRETIME', key) < time then redis.call('EXPIREAT', key, time) end
end

-- A job expires only once it has ended. Returns the time at which it will.
local function start_expiry(job)
  local time = math.ceil(now()) + redis.call('HGET', job_key(job), 'ttl')
  redis.call('EXPIREAT', job_key(job), time)
  return time
end

-- Returns the time until which the solve is kept: as long as the last of its jobs.
local function end_solve(solve, status)
  local key, queue = solve_key(solve), queue_of(solve)
  for number = 0, redis.call('HGET', steps_key(solve), 'count') - 1 do
    redis.call('ZREM', waiting_key(queue), step_id(solve, number))
  end
  redis.call('SREM', open_key(queue), solve)
  count('solves', redis.call('HGET', key, 'kind'), status)
  local time = math.ceil(now())
  for _, job in ipairs(redis.call('SMEMBERS', callers_key(solve))) do
    time = math.max(time, start_expiry(job))
  end
  redis.call('UNLINK', steps_key(solve), callers_key(solve), redis.call('HGET', key, 'flight'))
  redis.call('HSET', key, 'status', status)
  redis.call('EXPIREAT', key, time)
  redis.call('PUBLISH', ENDED, solve)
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
  return { format, job[2], solve[1], job[3], solve[2], expiry, solve[3] or '', solve[4] or '' }
end
