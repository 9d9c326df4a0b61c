-- Celery may deliver a task twice. Only the process that has claimed its step may write for it.

local function holds(holder, step) return redis.call('HGET', CLAIMS, step) == holder and is_open(split_step_id(step)) end

local function drop_claim(step)
  redis.call('HDEL', CLAIMS, step)
  redis.call('ZREM', LEASES, step)
end

local function count_death(step)
  local solve, number = split_step_id(step)
  redis.call('HINCRBY', steps_key(solve), 'deaths:' .. number, 1)
  count('worker_deaths')
end

local function announce_progress(solve)
  announce(PROGRESS, solve .. ' ' .. redis.call('HGET', solve_key(solve), 'progress'))
end

-- Progress never falls, even when a step starts again.
local function credit_progress(solve, number, progress)
  local step = redis.call('HMGET', steps_key(solve), 'progress:' .. number, 'share:' .. number)
  local gain = progress - (step[1] or 0)
  if gain > 0 then
    redis.call('HSET', steps_key(solve), 'progress:' .. number, progress)
    redis.call('HINCRBYFLOAT', solve_key(solve), 'progress', gain * step[2])
    announce_progress(solve)
  end
end
