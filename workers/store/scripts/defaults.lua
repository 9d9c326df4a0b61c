return redis.call('HGET', steps_key(ARGV[2]), 'defaults')
