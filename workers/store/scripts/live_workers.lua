local LATELY_SECONDS = 5

return redis.call('ZRANGE', WORKERS, now() - LATELY_SECONDS, '+inf', 'BYSCORE')
