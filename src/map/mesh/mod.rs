//! Turns a 3D level into floors and ramps.
//!
//! [`raster`] cuts the triangles along the tiles' edges. [`ground`] finds where a unit can stand, and where it can step
//! from there. [`patches`] divides that ground into pieces that can lie on one floor, and [`layout`] gives each piece a
//! floor and joins the pieces by ramps. The readers of files are [`obj`] and [`gltf`].

#[cfg(feature = "import")]
mod gltf;
mod ground;
mod layout;
#[cfg(feature = "import")]
mod obj;
mod patches;
mod raster;
#[cfg(test)]
mod tests;

#[cfg(feature = "import")]
use std::path::Path;

use glam::{DVec3, Vec3};

use self::ground::Ground;
use self::raster::Raster;
use super::Map;
use crate::error::{Result, require};

/// The limit on a mesh's file, and on all the buffers of a glTF file together, in bytes.
#[cfg(feature = "import")]
const MAX_FILE_BYTES: u64 = 1 << 30;

/// The triangles of a 3D level whose y axis points up.
#[derive(Clone, PartialEq)]
pub struct Mesh {
    vertices: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The most triangles that a mesh can have.
    pub const MAX_TRIANGLES: usize = 1 << 25;

    /// A mesh whose `triangles` each name three of the `vertices`, anticlockwise as seen from outside. That tells the
    /// inside of a solid from a room. Ground is walked on whichever way it is wound.
    ///
    /// # Errors
    /// There are no triangles or too many, a triangle names a vertex that is not there, or its vertex is not finite.
    pub fn new(vertices: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        require!(!triangles.is_empty(), "the mesh has no triangles");
        require_room(triangles.len())?;
        for (number, &index) in triangles.as_flattened().iter().enumerate() {
            let (triangle, count) = (number / 3, vertices.len());
            require!((index as usize) < count, "triangle {triangle} names vertex {index}, but there are only {count}");
            let vertex = vertices[index as usize];
            require!(vertex.is_finite(), "triangle {triangle} has the vertex {vertex}, which is not finite");
        }
        Ok(Self { vertices, triangles })
    }

    /// Reads an OBJ, glTF or GLB file, telling them apart by content. This needs the cargo feature `import`.
    ///
    /// # Errors
    /// The file cannot be read, is none of those, or has no triangles.
    #[cfg(feature = "import")]
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_bytes(&crate::files::read(path, MAX_FILE_BYTES)?, path)
    }

    /// Like [`load`](Self::load), from the bytes of a file. Error messages call the file `name`, and the buffers of a
    /// glTF file are sought beside it.
    ///
    /// # Errors
    /// The bytes are not OBJ, glTF or GLB, or have no triangles.
    #[cfg(feature = "import")]
    pub fn from_bytes(bytes: &[u8], name: impl AsRef<Path>) -> Result<Self> {
        let parse = if gltf::is_gltf(bytes) { gltf::parse } else { obj::parse };
        parse(bytes, name.as_ref()).map_err(|error| error.in_file(name.as_ref(), None))
    }

    /// For a level whose z axis points up: the same level, turned so that (x, y, z) becomes (x, z, −y).
    #[must_use]
    pub fn with_z_up(mut self) -> Self {
        self.vertices.iter_mut().for_each(|vertex| *vertex = Vec3::new(vertex.x, vertex.z, -vertex.y));
        self
    }

    /// The number of its triangles.
    pub fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|index| self.vertices[index as usize].as_dvec3())
    }
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mesh({} triangles)", self.triangles.len())
    }
}

fn require_room(triangles: usize) -> Result<()> {
    require!(triangles <= Mesh::MAX_TRIANGLES, "the mesh has more than {} triangles", Mesh::MAX_TRIANGLES);
    Ok(())
}

/// How a mesh becomes a map. Lengths are in the level's own units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ImportSettings {
    /// The side of a tile. A unit of the default size is 0.8 tiles wide.
    pub tile_size: f32,
    /// The highest step that a unit takes, up or down.
    pub climb: f32,
    /// The free height that a unit needs. It must be more than the climb.
    pub headroom: f32,
    /// The steepest slope that a unit walks on, in degrees from 0 to under 90.
    pub max_slope: f32,
    /// An island of ground, such as the top of a table, is left out if it has fewer tiles than this.
    pub min_tiles: u32,
    /// The width of the widest unit that must get from floor to floor, in tiles. Ramps are made this deep.
    pub widest_unit: u32,
}

impl ImportSettings {
    /// Settings for slopes up to 45°, ground of 16 tiles or more, and units up to 4 tiles wide.
    pub fn new(tile_size: f32, climb: f32, headroom: f32) -> Self {
        Self { tile_size, climb, headroom, max_slope: 45.0, min_tiles: 16, widest_unit: 4 }
    }

    /// Returns an error if a setting is out of range.
    ///
    /// # Errors
    /// The message names the setting and its range.
    pub fn check(&self) -> Result<()> {
        let Self { tile_size, climb, headroom, max_slope, widest_unit, .. } = *self;
        for (name, value) in [("tile size", tile_size), ("headroom", headroom)] {
            require!(value > 0.0 && value.is_finite(), "the {name} must be above 0 and finite, not {value}");
        }
        require!(
            (0.0..headroom).contains(&climb),
            "the climb must be from 0 to under the headroom of {headroom}, not {climb}"
        );
        require!((0.0..90.0).contains(&max_slope), "the slope must be from 0 to under 90 degrees, not {max_slope}");
        require!((1..=4).contains(&widest_unit), "the widest unit must be from 1 to 4 tiles, not {widest_unit}");
        Ok(())
    }
}

impl Map {
    /// The walkable ground of a 3D level, as floors and ramps, with each tile's [height](Self::to_level).
    ///
    /// Ground gets another floor where it lies over other ground, or beside it with a drop between.
    ///
    /// # Errors
    /// A setting is out of range, the mesh is too large for its tile size, it has no walkable ground, or it needs more
    /// floors than a map can have.
    pub fn from_mesh(mesh: &Mesh, settings: &ImportSettings) -> Result<Self> {
        settings.check()?;
        let raster = Raster::new(mesh, settings)?;
        let ground = Ground::new(&raster, settings)?;
        layout::make_map(&ground, &patches::divide(&ground, settings), raster.frame)
    }
}
