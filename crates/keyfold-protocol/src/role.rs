use crate::{Result, codec::Reader};

/// What a member may do. Each role includes those below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "typescript", derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// Reads.
    Viewer = 1,
    /// Also writes and rotates.
    Member = 2,
    /// Also compacts, and invites, approves and removes members and viewers.
    Admin = 3,
    /// Also appoints and removes admins, transfers and deletes.
    Owner = 4,
}

impl Role {
    /// The role with this number in the binary formats.
    pub fn from_byte(byte: u8) -> Option<Self> {
        [Self::Viewer, Self::Member, Self::Admin, Self::Owner].into_iter().find(|role| *role as u8 == byte)
    }

    /// Whether this role may give, change or take away `other`.
    pub fn manages(self, other: Self) -> bool {
        self >= Self::Admin && self > other
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self> {
        Self::from_byte(reader.u8()?).ok_or(reader.malformed())
    }
}
