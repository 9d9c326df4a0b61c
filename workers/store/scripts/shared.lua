-- What the parts of a solve share, such as a batch's defaults.
return redis.call('HGET', steps_key(ARGV[1]), 'defaults')
