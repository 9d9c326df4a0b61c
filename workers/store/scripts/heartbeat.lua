-- Takes a worker's processes and its claims. Returns the claims that nobody wants any more.
local processes, claims, unwanted = cjson.decode(ARGV[1]), cjson.decode(ARGV[2]), {}
for _, name in ipairs(processes) do redis.call('ZADD', WORKERS, now(), name) end
for _, claim in ipairs(claims) do
  local step, holder = unpack(claim)
  if holds(holder, step) then
    redis.call('ZADD', LEASES, now(), step)
  elseif not redis.call('ZSCORE', unclaimed_key(queue_of((split_step_id(step)))), step) then -- or it is about to claim it
    unwanted[#unwanted + 1] = claim
  end
end
return unwanted
