-- More messages than there are workers would wake nobody.
local queue = ARGV[2]
local useful = math.min(redis.call('ZCARD', waiting_key(queue)), redis.call('ZCARD', WORKERS))
return math.max(useful - redis.call('LLEN', wake_key(queue)), 0)
