-- If the last process of this name was ended for passing a limit, its step is queued again with that verdict, which
-- the next worker records in place of solving it. A verdict on the whole solve holds for all its steps.
local worker, died, step, verdict, whole_solve = unpack(ARGV)
local condemned = verdict ~= '' and holds(worker, step)
dismiss_worker(worker, died == '1')
redis.call('ZADD', WORKERS, now(), worker)
if condemned then
  local solve, number = split_step_id(step)
  redis.call('HSET', steps_key(solve), whole_solve == '1' and 'verdict' or 'verdict:' .. number, verdict)
  redis.call('ZADD', waiting_key(queue_of(solve)), 0, step)
end
