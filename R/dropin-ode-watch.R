# Tells whether the names that a kept translation read still mean the same.
#
# A model is often defined inside the function that solves it, and so are its helpers and
# forcings. They are then new closures in new environments at every call. So an environment is
# found again through the function that it belongs to, and functions are compared by their code.

#' @param read List of the translator's notes: an environment first, then `name` and `mode`.
#' @param root Environment of the translated function.
#' @return A list with a group for each environment: its `names`, their `modes` and `values`, and
#'   for each value that is a function, the group that is its `home`.
#' @noRd
watch_names <- function(read, root) {
  envs <- unique(c(root, lapply(read, `[[`, 1)))
  group_of <- function(env) Position(function(other) identical(other, env), envs, nomatch = 0)
  owners <- vapply(read, function(note) group_of(note[[1]]), 0)
  lapply(seq_along(envs), function(place) {
    notes <- read[owners == place]
    group <- list(
      env = envs[[place]],
      names = vapply(notes, `[[`, "", "name"), modes = vapply(notes, `[[`, "", "mode"),
      is_field = !vapply(notes, `[[`, NA, "inherits")
    )
    group$values <- current_values(group, group$env)
    group$homes <- vapply(group$values, function(value) {
      if (typeof(value) == "closure") group_of(environment(value)) else 0
    }, 0)
    group
  })
}

current_values <- function(group, env) {
  if (!length(group$names)) {
    return(list())
  }
  values <- mget(group$names, env, group$modes, list(not_found), TRUE)
  if (any(group$is_field)) {
    values[group$is_field] <- mget(group$names[group$is_field], env, ifnotfound = list(not_found))
  }
  if (!is.null(values[["..."]])) values[group$names == "..."] <- list(dots_in(env))
  is_data <- group$modes == "any"
  values[is_data] <- lapply(values[is_data], frozen)
  values
}

#' The names whose meaning has changed
#'
#' @param watched List from `watch_names()`.
#' @param root Environment of the function in this call.
#' @noRd
changed_names <- function(watched, root) {
  # Groups are in the order of their first use, so a group's function comes before it.
  envs <- vector("list", length(watched))
  envs[[1]] <- root
  changed <- character()
  for (place in seq_along(watched)) {
    group <- watched[[place]]
    if (is.null(envs[[place]])) envs[[place]] <- group$env
    values <- current_values(group, envs[[place]])
    is_same <- identical(values, group$values)
    # A function held in a list or in `parms` may still read the old environment.
    has_moved <- !identical(envs[[place]], group$env)
    if (has_moved && !identical(current_values(group, group$env), group$values)) {
      changed <- c(changed, "")
    }
    for (item in if (is_same) which(group$homes > 0) else seq_along(values)) {
      home <- group$homes[[item]]
      if (identical(values[[item]], group$values[[item]], ignore.environment = home > 0)) {
        if (home == 0) next
        if (is.null(envs[[home]])) envs[[home]] <- environment(values[[item]])
        if (identical(envs[[home]], environment(values[[item]]))) next
      }
      changed <- c(changed, group$names[[item]])
    }
  }
  changed
}
