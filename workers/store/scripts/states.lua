-- The arguments are jobs. Returns, as one line each, the status and progress of those that have not ended.
local lines = {}
for _, id in ipairs(ARGV) do
  local job = redis.call('HMGET', job_key(id), 'solve', 'cancelled_at_progress')
  local solve = job[1] and not job[2] and redis.call('HMGET', solve_key(job[1]), 'status', 'progress') or {}
  if solve[1] == 'queued' or solve[1] == 'running' then lines[#lines + 1] = id .. ' ' .. solve[1] .. ' ' .. solve[2] end
end
return table.concat(lines, '\n')
