-- Lets another process claim the step. If it was stopped for passing a limit, that process records the verdict in
-- place of solving. A verdict on the whole solve holds for all its steps.
local holder, step, died, verdict, whole_solve, resend = unpack(ARGV)
if not holds(holder, step) then return end
local solve, number = split_step_id(step)
drop_claim(step)
local field = whole_solve == '1' and 'verdict' or 'verdict:' .. number
if verdict ~= '' then
  redis.call('HSET', steps_key(solve), field, verdict)
  -- A step that cannot even record its verdict within the limits must not be tried for ever.
  if redis.call('HSETNX', steps_key(solve), 'stopped:' .. number, 1) == 0 then died = '1' end
end
if died == '1' then count_death(step) end
if resend == '1' then send_first(step, queue_of(solve)) else offer(step, queue_of(solve)) end
