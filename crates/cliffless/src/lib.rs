//! Pictures, cubes, files and video over a lossy one-way link, without the FEC cliff.
