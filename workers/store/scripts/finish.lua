local holder, step, status, outcome, amounts = unpack(ARGV)
if not holds(holder, step) then return end
local solve = split_step_id(step)
local engine, digest, uncacheable = unpack(redis.call('HMGET', solve_key(solve), 'engine', 'digest', 'uncacheable'))
local time = end_solve(solve, status, outcome)
if status == 'done' and not uncacheable then
  -- Under the version that did the work, which during an upgrade may not be the API's.
  redis.call('SET', cache_key(engine, digest), solve, 'EXAT', time)
end
add_tally(amounts)
