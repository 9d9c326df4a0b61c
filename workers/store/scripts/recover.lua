-- Sends again the tasks that no worker will otherwise get. Returns the holders whose leases have run out.
local may_end_leases, queues = ARGV[1] == '1', { unpack(ARGV, 2) }
local LEASE_SECONDS = 15
local cutoff, silent = now() - LEASE_SECONDS, {}

local function take_back(holder, step)
  silent[#silent + 1] = holder
  drop_claim(step)
  local solve = split_step_id(step)
  if is_open(solve) then
    count_death(step)
    send_first(step, queue_of(solve))
  end
end

-- Celery itself would wait for the visibility timeout, which must be longer than any job.
local function end_leases()
  for _, step in ipairs(redis.call('ZRANGE', LEASES, '-inf', cutoff, 'BYSCORE')) do
    take_back(redis.call('HGET', CLAIMS, step), step)
  end
  redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', cutoff)
end

-- A message is lost if its worker dies just after popping it. One that is only on its way to a process is missing too,
-- but not from two searches in a row. A search reads the whole queue, so a long one is searched the less often.
local function resend_lost(queue)
  local length = redis.call('LLEN', queue_key(queue))
  if redis.call('ZCARD', unclaimed_key(queue)) <= length then return end
  if not redis.call('SET', 'meshprice:searched:' .. queue, 1, 'NX', 'PX', 500 + length) then return end
  local queued, missing = {}, 'meshprice:missing:' .. queue
  for _, text in ipairs(redis.call('LRANGE', queue_key(queue), 0, -1)) do queued[step_in(text) or ''] = true end
  for _, step in ipairs(redis.call('ZRANGE', unclaimed_key(queue), 0, -1, 'REV')) do
    if not is_open(split_step_id(step)) then
      redis.call('ZREM', unclaimed_key(queue), step)
    elseif not queued[step] and redis.call('SADD', missing, step) == 0 then
      redis.call('SREM', missing, step)
      send_first(step, queue)
    end
  end
  redis.call('EXPIRE', missing, 60 + math.ceil(length / 1000), 'NX')
end

-- Release 0.1 kept its steps in queues of its own, and the running ones by the name of their process.
local function adopt_waiting_of_format_1(queue)
  local suffix = queue == 'bulk' and '' or ':' .. queue
  local steps = redis.call('ZRANGE', 'meshprice:waiting' .. suffix, 0, -1)
  if #steps == 0 then return end
  for _, step in ipairs(steps) do
    if is_open(split_step_id(step)) then send_last(step, queue) end
  end
  redis.call('DEL', 'meshprice:waiting' .. suffix, 'meshprice:wake' .. suffix)
end

local function adopt_running_of_format_1()
  local running = redis.call('HGETALL', 'meshprice:running')
  for index = 1, #running, 2 do
    if tonumber(redis.call('ZSCORE', WORKERS, running[index]) or 0) <= cutoff then
      redis.call('HDEL', 'meshprice:running', running[index])
      take_back(running[index], running[index + 1])
    end
  end
end

if may_end_leases then
  adopt_running_of_format_1()
  end_leases()
end
for _, queue in ipairs(queues) do
  adopt_waiting_of_format_1(queue)
  resend_lost(queue)
end
return silent
