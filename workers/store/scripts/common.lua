-- Put before every script, after the constants of layout.py.

local CLAIMS = 'meshprice:claims' -- hash: step -> the pool process that runs it
local LEASES = 'meshprice:leases' -- sorted set: claimed step, by the time of its last heartbeat
local WORKERS = 'meshprice:workers' -- sorted set: each process that a worker offers to a queue, likewise
local METRICS = 'meshprice:metrics' -- hash: see tally.py

local function job_key(id) return 'meshprice:job:' .. id end
local function solve_key(id) return 'meshprice:solve:' .. id end
local function callers_key(id) return 'meshprice:callers:' .. id end
local function steps_key(id) return 'meshprice:steps:' .. id end
local function flight_key(engine, digest) return 'meshprice:flight:' .. engine .. ':' .. digest end
local function cache_key(engine, digest) return 'meshprice:cache:' .. engine .. ':' .. digest end
local function open_key(queue) return 'meshprice:open:' .. queue end
local function unclaimed_key(queue) return 'meshprice:unclaimed:' .. queue end -- step, by when its task was sent

local function queue_of(solve) return redis.call('HGET', solve_key(solve), 'queue') or 'bulk' end

local function count(...) redis.call('HINCRBY', METRICS, table.concat({ ... }, '|'), 1) end

local function add_tally(amounts)
  for field, amount in pairs(cjson.decode(amounts)) do redis.call('HINCRBYFLOAT', METRICS, field, amount) end
end

-- Redis does not undo a script that fails, so a refused announcement must not stop one halfway.
local function announce(channel, text) redis.pcall('PUBLISH', channel, text) end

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

-- The steps are deleted when a solve ends.
local function is_open(solve) return redis.call('EXISTS', solve_key(solve), steps_key(solve)) == 2 end
