//! The files of the page that both receivers show.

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

/// One receiver's own page, with the shared parts where its comments name them.
pub fn with_shared_parts(page: &str) -> String {
    page.replace("<!-- shared sections -->", include_str!("../page/sections.html"))
        .replace("<!-- table of stations -->", include_str!("../page/stations.html"))
}
