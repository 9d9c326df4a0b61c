local holder, step, engine = unpack(ARGV)
local solve, number = split_step_id(step)
local was_offered = redis.call('ZREM', unclaimed_key(queue_of(solve)), step) == 1
-- A process that asks for a step that it holds never heard the last reply.
if not (was_offered and is_open(solve) or holds(holder, step)) then return nil end
redis.call('HSET', CLAIMS, step, holder)
redis.call('ZADD', LEASES, now(), step)

local record = redis.call('HMGET', solve_key(solve), 'format', 'kind', 'engine', 'request_id', 'status')
redis.call('HSET', solve_key(solve), 'status', 'running', 'engine', engine)
if record[5] == 'queued' then announce_progress(solve) end
if record[3] and record[3] ~= engine then -- the result will be the work of no one version
  redis.call('HSET', solve_key(solve), 'uncacheable', 1)
end
local work = redis.call('HMGET', steps_key(solve),
  'input:' .. number, 'deaths:' .. number, 'seconds', 'verdict:' .. number, 'verdict')
return cjson.encode({
  format = tonumber(record[1]),
  kind = record[2],
  request_id = record[4] or '',
  deaths = tonumber(work[2] or 0),
  seconds = tonumber(work[3] or 0),
  verdict = work[4] or work[5] or '',
}) .. '\n' .. work[1]
