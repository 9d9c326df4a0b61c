for _, name in ipairs(redis.call('ZRANGE', WORKERS, 0, -1)) do
  if string.sub(name, 1, #ARGV[1]) == ARGV[1] then redis.call('ZREM', WORKERS, name) end
end
