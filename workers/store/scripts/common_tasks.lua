-- Sends Celery tasks from inside a script, so that a job and its task are stored together or not at all.

-- Version 2 of Celery's message protocol, in the envelope of Kombu's Redis transport.
local MESSAGE = [=[{"body":"[[\"$solve\",$number],{\"kind\":\"$kind\"},{}]",]=]
  .. [["content-type":"application/json","content-encoding":"utf-8",]]
  .. [["headers":{"lang":"py","task":"$task","id":"$id","root_id":"$solve","retries":0,]]
  .. [["argsrepr":"('$solve', $number)","kwargsrepr":"{'kind': '$kind'}"},]]
  .. [["properties":{"correlation_id":"$id","delivery_tag":"$step@$sent","priority":0,]]
  .. [["delivery_info":{"exchange":"","routing_key":"$queue"}}}]]
local MOST_MOVED = 5000 -- messages that one script takes off a queue, to put others among them

local function queue_key(queue) return CELERY_PREFIX .. queue end -- a list, which workers pop from the right

local function message(step, queue, sent)
  local solve, number = split_step_id(step)
  local fields = {
    task = TASK,
    id = number == 0 and solve or solve .. '-' .. number,
    step = step,
    solve = solve,
    number = number,
    kind = redis.call('HGET', solve_key(solve), 'kind'),
    queue = queue,
    sent = string.format('%d', sent),
  }
  return (string.gsub(MESSAGE, '%$(%a+)', fields))
end

local function step_in(text) return string.match(text, '"delivery_tag": ?"([^@"]*)') end

-- Lets the step be claimed, and returns the message of its task.
local function offer(step, queue)
  local sent = math.floor(1000 * now())
  redis.call('ZADD', unclaimed_key(queue), sent, step)
  return message(step, queue, sent)
end

local function send_last(step, queue) redis.call('LPUSH', queue_key(queue), offer(step, queue)) end
local function send_first(step, queue) redis.call('RPUSH', queue_key(queue), offer(step, queue)) end

-- Each of one solve's steps goes behind as many messages as there are other solves in the queue. So solves of one
-- step keep their order, batches take turns, and a calibration waits for one part of each batch.
local function send_in_turn(steps, queue)
  local others, front = math.max(redis.call('SCARD', open_key(queue)) - 1, 0), {}
  local is_behind_all = false
  for _, step in ipairs(steps) do
    is_behind_all = is_behind_all or redis.call('LLEN', queue_key(queue)) <= others or #front + others > MOST_MOVED
    if is_behind_all then
      send_last(step, queue)
    else
      for _, text in ipairs(redis.call('RPOP', queue_key(queue), others)) do front[#front + 1] = text end
      front[#front + 1] = offer(step, queue)
    end
  end
  for index = #front, 1, -1 do redis.call('RPUSH', queue_key(queue), front[index]) end
end

local function withdraw(step, queue)
  local sent = redis.call('ZSCORE', unclaimed_key(queue), step)
  if sent then
    redis.call('ZREM', unclaimed_key(queue), step)
    redis.call('LREM', queue_key(queue), -1, message(step, queue, sent))
  end
end
