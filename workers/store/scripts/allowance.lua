-- A token bucket that holds a minute's requests. Returns how many are granted, and the milliseconds until the next.
local key, per_minute, wanted = 'meshprice:rate:' .. ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local time, bucket = now(), redis.call('HMGET', key, 'tokens', 'at')
local tokens = math.min((bucket[1] or per_minute) + math.max(time - (bucket[2] or time), 0) * per_minute / 60, per_minute)
local granted = math.min(math.floor(tokens), wanted)
if granted == 0 then return { 0, math.ceil((1 - tokens) * 60000 / per_minute) } end
redis.call('HSET', key, 'tokens', tokens - granted, 'at', time)
redis.call('EXPIRE', key, 60)
return { granted, 0 }
