/**
 * Replaces one run's part in the running totals.
 *
 * KEYS: the run, the index of hours, the index of runs. ARGV: the start of every totals key, the record as JSON, its id.
 * A totals hash has a field for each measure (`micros`, `input`), and for the money under each label (`micros:agent:coder-1`).
 * A run is kept as slices, one for each hour in which it grew, so that a correction comes off the hours that were
 * charged and none goes below zero. In some zones midnight falls within an hour, so a new day starts a slice too.
 */
export const RECORD_RUN = `
local run = cjson.decode(ARGV[2])
local stored = redis.call('GET', KEYS[1])
local earlier = stored and cjson.decode(stored)
-- An estimate that arrives late must not undo a newer figure.
if earlier and run.estimated and run.at < earlier.at then return end

local changes = {}
local function change(key, measure, labels, amount)
  local fields = changes[key] or {}
  changes[key] = fields
  fields[measure] = (fields[measure] or 0) + amount
  for dimension, name in pairs(labels) do
    local field = measure .. ':' .. dimension .. ':' .. name
    fields[field] = (fields[field] or 0) + amount
  end
end

local function count(record, sign)
  for _, slice in ipairs(record.slices) do
    change(ARGV[1] .. ':days', slice.day, {}, sign * slice.amounts.micros)
    local keys = { ARGV[1] .. ':hour:' .. slice.hour }
    if record.labels.story then table.insert(keys, ARGV[1] .. ':story:' .. record.labels.story) end
    for _, key in ipairs(keys) do
      for measure, amount in pairs(slice.amounts) do
        change(key, measure, measure == 'micros' and record.labels or {}, sign * amount)
      end
      if record.estimated then change(key, 'estimatedMicros', {}, sign * slice.amounts.micros) end
    end
  end
end

if earlier then count(earlier, -1) end

run.slices = earlier and earlier.slices or {}
local last = run.slices[#run.slices]
if not last or last.hour < run.hour or last.day < run.day then
  table.insert(run.slices, { hour = run.hour, day = run.day, amounts = {} })
  redis.call('ZADD', KEYS[2], run.hour, run.hour)
end
for measure, left in pairs(run.amounts) do
  for index, slice in ipairs(run.slices) do
    slice.amounts[measure] = index == #run.slices and left or math.min(left, slice.amounts[measure])
    left = left - slice.amounts[measure]
  end
end
count(run, 1)

for key, fields in pairs(changes) do
  for field, amount in pairs(fields) do
    if amount ~= 0 and redis.call('HINCRBY', key, field, amount) == 0 then redis.call('HDEL', key, field) end
  end
end
redis.call('ZADD', KEYS[3], run.at, ARGV[3])
redis.call('SET', KEYS[1], cjson.encode(run))`;
