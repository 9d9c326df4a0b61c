-- The arguments are the queues. Returns the counts, and each queue's unfinished solves and waiting steps.
local depths = {}
for index, queue in ipairs(ARGV) do
  depths[index] = { redis.call('SCARD', open_key(queue)), redis.call('ZCARD', unclaimed_key(queue)) }
end
return { redis.call('HGETALL', METRICS), depths }
