for field, amount in pairs(cjson.decode(ARGV[#ARGV])) do redis.call('HINCRBYFLOAT', METRICS, field, amount) end
