-- Starts a solve of one step afresh on another queue. Returns whether it did.
local holder, step, queue = unpack(ARGV)
local solve = split_step_id(step)
if not holds(holder, step) or redis.call('HGET', steps_key(solve), 'count') ~= '1' then return 0 end
drop_claim(step)
redis.call('SREM', open_key(queue_of(solve)), solve)
redis.call('SADD', open_key(queue), solve)
redis.call('HSET', solve_key(solve), 'queue', queue)
count('overruns')
send_last(step, queue)
return 1
