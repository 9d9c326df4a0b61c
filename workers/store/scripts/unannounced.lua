return math.max(redis.call('ZCARD', WAITING) - redis.call('LLEN', QUEUE), 0)
