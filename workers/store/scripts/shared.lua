return redis.call('HGET', steps_key(ARGV[1]), 'defaults') -- the field is named for a batch's, which came first
