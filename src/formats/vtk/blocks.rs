//! `.vtm` and its kin: trees of blocks whose leaves are files. Each name in the tree is a group.

use super::index::{Level, follow};
use super::xml::Element;
use crate::error::Result;
use crate::formats::builder::Builder;
use crate::formats::input::Input;

/// The elements that hold a tree, each with what its files may be.
pub(crate) const TREES: [(&str, Level); 7] = [
    ("vtkMultiBlockDataSet", Level::Pieces),
    ("vtkPartitionedDataSetCollection", Level::Pieces),
    ("vtkPartitionedDataSet", Level::Data),
    ("vtkMultiPieceDataSet", Level::Data),
    ("vtkNonOverlappingAMR", Level::Data),
    ("vtkOverlappingAMR", Level::Data),
    ("vtkHierarchicalBoxDataSet", Level::Data),
];

/// Adds the files within `block`, which add up, unmerged.
pub(super) fn read(
    input: &Input,
    block: &Element,
    most: Level,
    builder: &mut Builder,
) -> Result<()> {
    builder.expect_parts();
    if block.is(TREES[5].0) || block.is(TREES[6].0) {
        builder.warn("the levels of the refined grid overlap, but where the file blanks cells");
    }
    for child in &block.children {
        let before = builder.extent();
        match child.attribute("file").filter(|name| !name.is_empty()) {
            Some(_) => follow(input, child, "file", most, &mut Vec::new(), builder)?,
            None if ["Block", "Piece", "Partitions", "DataSet"]
                .iter()
                .any(|name| child.is(name)) =>
            {
                read(input, child, most, builder)?;
            }
            None => builder.warn(format!("dropped the <{}> among the blocks", child.name)),
        }
        if let Some(name) = child.attribute("name").filter(|name| !name.is_empty()) {
            builder.group_since(&before, name);
        }
    }
    Ok(())
}
