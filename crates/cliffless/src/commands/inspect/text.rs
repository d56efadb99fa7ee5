//! The reports in words. Names from the link stay quoted, so they cannot steer a terminal.

use serde_json::Value;

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn word(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn coded_file(report: &Value) -> String {
    format!("{} bytes: {}", report["bytes"], picture(&report["picture"]))
}

fn picture(facts: &Value) -> String {
    let [width, height, bands] = ["width", "height", "bands"].map(|name| &facts[name]);
    let (effort, bpp) = (word(&facts["effort"]), facts["bpp"].as_f64().unwrap_or(0.0));
    let mut text = format!("{width} x {height} x {bands}, effort {effort}, {bpp:.3} bits a pixel");
    match facts["max_error"].as_f64() {
        Some(error) => text += &format!(", within {error} when whole"),
        None if facts["reversible"] == true => text += ", lossless when whole",
        None => {}
    }
    if let Some(psnr) = facts["psnr"].as_f64() {
        text += &format!(", about {psnr:.1} dB");
    }
    for change in items(&facts["focus"]) {
        let regions: Vec<_> = items(&change["regions"]).iter().map(word).collect();
        let part = if regions.is_empty() { "the whole".into() } else { regions.join(" and ") };
        text += &format!(", favouring {part} from byte {}", change["from"]);
    }
    if facts["metadata_missing"] == true {
        text += ", cut before its metadata";
    }
    text
}

pub fn capture(report: &Value) -> String {
    let mut lines = Vec::new();
    for link in items(&report["links"]) {
        let [packets, lost, damaged, junk] =
            ["packets", "lost", "damaged", "junk_bytes"].map(|name| &link[name]);
        let (name, percent) = (word(&link["link"]), link["loss"].as_f64().unwrap_or(0.0) * 100.0);
        lines.push(format!("{name}: {packets} packets, {lost} lost ({percent:.1}%), {damaged} damaged, {junk} other bytes"));
        if let Some(frames @ 1..) = link["foreign"].as_u64() {
            lines.push(format!("  {frames} frames of other traffic"));
        }
        let refused = link["refused"].as_object().into_iter().flatten();
        lines.extend(refused.map(|(why, count)| format!("  {count} refused: {why}")));
    }
    for facts in items(&report["objects"]) {
        lines.push(object(facts));
    }
    if items(&report["objects"]).is_empty() {
        lines.push("No objects. Compact packets need --header compact and --packet-size, and coded frames --inner.".into());
    }
    lines.join("\n")
}

fn object(facts: &Value) -> String {
    let mut text = format!("\n{} {}", word(&facts["id"]), word(&facts["kind"]));
    let mut add = |field: &str, say: &dyn Fn(&Value) -> String| {
        let value = &facts[field];
        if !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty()) && *value != 0 {
            text += &say(value);
        }
    };
    add("name", &|name| format!(" {:?}", word(name)));
    add("status", &|status| format!(": {}", word(status)));
    add("packets", &|count| format!("\n  packets   {count} that count"));
    add("repair_symbols", &|count| format!(", {count} of them LT"));
    add("picture", &|facts| format!("\n  picture   {}", picture(facts)));
    add("bytes", &|count| format!("\n  bytes     {count}"));
    add("bytes_sent", &|count| format!(" of {count}"));
    add("about_bytes", &|count| format!("\n  bytes     about {count}"));
    add("blake3", &|hash| format!("\n  BLAKE3    {}", word(hash)));
    add("levels", &|levels| {
        let levels: Vec<_> =
            items(levels).iter().map(|level| format!("{}x{}", level["k"], level["rows"])).collect();
        format!("\n  plan      {} (packets needed x rows)", levels.join(" "))
    });
    add("groups", &|groups| {
        format!("\n  groups    {groups}, levels recovered {}", facts["levels_recovered"])
    });
    add("source_packets_recovered", &|count| {
        let (sources, parity) = (&facts["source_packets"], &facts["parity_packets"]);
        format!("\n  stages    {sources} source and {parity} parity packets give the first {count}")
    });
    add("lost_source_packets", &|lost| {
        format!("\n  lost      source packets {}", ranges(items(lost)))
    });
    add("lost_shards", &|shards| format!("\n  lost      shards {}", ranges(items(shards))));
    add("next_level_needs", &|count| {
        format!("\n  missing   {count} more packets give the next level")
    });
    add("missing", &|count| format!("\n  missing   {count} or more packets"));
    add("total", &|total| format!("\n  entries   {} of {total}", items(&facts["entries"]).len()));
    add("entries", &|entries| items(entries).iter().map(catalogue_entry).collect());
    add("continues", &|bookmark| format!("\n  continues {}", word(bookmark)));
    add("continue", &|bookmark| format!("\n  refine    send --continue {}", word(bookmark)));
    text
}

fn catalogue_entry(entry: &Value) -> String {
    let [id, kind, name] = ["id", "kind", "name"].map(|field| word(&entry[field]));
    let mut text = format!("\n  {id}  {kind} {name:?}, {} packets", entry["packets"]);
    if let Some(first) = entry["continues"].as_str() {
        let relation = if kind == "file" { "in bundle" } else { "continues" };
        text += &format!(", {relation} {first}");
    }
    text
}

fn ranges(numbers: &[Value]) -> String {
    let numbers: Vec<_> = numbers.iter().filter_map(Value::as_u64).collect();
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
