# Makes every translation, until the calling test ends, that of `wrong` in place of the function.
local_wrong_program <- function(wrong, frame = parent.frame()) {
  home <- asNamespace("ironwalk")
  real <- home$translate_user
  put <- function(f) {
    unlockBinding("translate_user", home)
    home$translate_user <- f
    lockBinding("translate_user", home)
  }
  put(function(user, ...) real(user_function(wrong, user$at), ...))
  withr::defer(put(real), frame)
}
