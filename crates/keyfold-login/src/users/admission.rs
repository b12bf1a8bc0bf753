//! A provider's part in a sign-up and in every sign-in.

use keyfold_platform::{
    error::{ApiError, Result},
    sql,
};
use keyfold_protocol::wire::ErrorCode;

use super::User;
use crate::sso::tickets::{self, Vouched};

impl User<'_> {
    /// Makes a new user belong to the ticket's provider.
    pub(super) async fn bind(&mut self, ticket: &str) -> Result<()> {
        let vouched = tickets::spend(self.state, &mut self.tx, ticket).await?;
        if !vouched.link(&mut self.tx, self.id).await? {
            let detail = "You have signed up through this provider already. Sign in instead.";
            return Err(ApiError::new(ErrorCode::EmailTaken, detail));
        }
        sql!("UPDATE users SET provider = $2 WHERE id = $1", self.id, vouched.provider)
            .run(&mut self.tx)
            .await?;
        self.note_subject(&vouched).await
    }

    /// A user who belongs to a provider needs its ticket, and a ticket must be this user's. Call it only once they
    /// have unlocked, because it links them.
    pub(super) async fn admit(&mut self, ticket: Option<&str>) -> Result<()> {
        let Some(ticket) = ticket else {
            let belongs = sql!("SELECT 1 FROM users WHERE id = $1 AND provider IS NOT NULL", self.id);
            return match belongs.exists(&mut self.tx).await? {
                true => Err(required("You signed up through an identity provider. Sign in there first.")),
                false => Ok(()),
            };
        };
        let vouched = tickets::spend(self.state, &mut self.tx, ticket).await?;
        self.admit_vouched(&vouched).await
    }

    pub(super) async fn admit_vouched(&mut self, vouched: &Vouched) -> Result<()> {
        let former = sql!(
            "SELECT 1 FROM former_logins WHERE login_hash = $1 AND user_id = $2",
            vouched.subject_hash,
            self.id
        );
        if vouched.user(self.state, &mut self.tx).await? != Some(self.id)
            && !former.exists(&mut self.tx).await?
        {
            return Err(required(
                "The identity provider signed you in as someone else. Sign in there as this user.",
            ));
        }
        vouched.link(&mut self.tx, self.id).await?;
        self.note_subject(vouched).await
    }
}

fn required(detail: &'static str) -> ApiError {
    ApiError::new(ErrorCode::ProviderRequired, detail)
}
