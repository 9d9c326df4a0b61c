-- Returns what this user lacks of the rights that the service and Celery need.
local KEY = 'meshprice:any'
local ON_A_KEY = [[BRPOP DEL EXISTS EXPIRE EXPIREAT EXPIRETIME GET HDEL HEXISTS HGET HGETALL HINCRBY HINCRBYFLOAT HMGET
  HSET HSETNX LLEN LPUSH LRANGE LREM LTRIM PEXPIRE RPOP RPUSH SADD SCARD SET SMEMBERS SREM TYPE UNLINK WATCH ZADD ZCARD
  ZRANGE ZRANGEBYSCORE ZREM ZREMRANGEBYSCORE ZSCORE]]

-- From Redis 8 on, a check with the wrong number of arguments is an error.
local function may(command, ...)
  local arguments = { ... }
  for _ = 1, 4 do
    local is_valid, is_allowed = pcall(redis.acl_check_cmd, command, unpack(arguments))
    if is_valid then return is_allowed end
    arguments[#arguments + 1] = KEY
  end
  return true
end

local missing = {}
local function require_right(right, ...)
  if not may(...) then missing[#missing + 1] = right end
end

if not (may('HGET', KEY, KEY) or may('LPUSH', KEY, KEY)) then return { '~meshprice:*', '+@all' } end
for command in string.gmatch(ON_A_KEY, '%u+') do require_right('+' .. string.lower(command), command, KEY) end
for command in string.gmatch('EXEC MULTI PING TIME', '%u+') do require_right('+' .. string.lower(command), command) end
require_right('+scan', 'SCAN', '0')
require_right('&meshprice:* +publish', 'PUBLISH', KEY, 'text')
require_right('&meshprice:* +subscribe', 'SUBSCRIBE', KEY)
return missing
