local LEASE_SECONDS = 15

local silent = redis.call('ZRANGE', WORKERS, '-inf', now() - LEASE_SECONDS, 'BYSCORE')
for _, worker in ipairs(silent) do dismiss_worker(worker, true) end
return silent
