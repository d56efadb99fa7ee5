//! The files of the page that both receivers show.

/// The sections of its body, which take the place of [`SECTIONS_MARK`] in each receiver's own page.
pub const SECTIONS: &str = include_str!("../page/sections.html");
/// Where they go.
pub const SECTIONS_MARK: &str = "<!-- shared sections -->";
/// The style sheet.
pub const STYLE: &str = include_str!("../page/style.css");
/// The helpers of every script.
pub const COMMON: &str = include_str!("../page/common.js");

/// The other scripts, by name.
pub const SCRIPTS: &[(&str, &str)] = &[
    ("choices.js", include_str!("../page/choices.js")),
    ("list.js", include_str!("../page/list.js")),
    ("map.js", include_str!("../page/map.js")),
    ("regions.js", include_str!("../page/regions.js")),
    ("request.js", include_str!("../page/request.js")),
    ("stage.js", include_str!("../page/stage.js")),
    ("stations.js", include_str!("../page/stations.js")),
    ("thumbnails.js", include_str!("../page/thumbnails.js")),
    ("view.js", include_str!("../page/view.js")),
];
