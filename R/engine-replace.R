# Copies of a user's functions in which some of the functions that they reach are replaced.
#
# A copy's environment is a child of the original's, and holds only the names that lead to a
# replaced function. So a copy reads and assigns the very variables that the original does, and no
# function of the user's or of a package is changed.

#' A user's function, with a copy of its `f` and `args`
#'
#' @param user List from `user_function()`.
#' @param reach Environment from `reachable()`, of `f` and `args`.
#' @param labels Character vector: the names that the functions to replace are found under.
#' @param replacement Function of a closure and its label, which returns a function or `NULL`.
#' @param body_of Function of a closure that is copied, which gives the body to copy.
#' @noRd
with_replacements <- function(user, reach, labels, replacement, body_of = body) {
  labels <- leading_labels(reach, labels)
  leads <- names_any(reach, labels) & !vapply(reach$closures, is_s4_generic, NA)
  originals <- reach$closures[leads]
  copies <- NULL
  replace <- function(value, label = "", depth = 0) {
    if (typeof(value) == "closure") {
      place <- place_among(value, originals)
      new <- if (place) copies[[place]] else replacement(value, label)
      return(if (is.null(new)) value else new)
    }
    for (place in if (is_searched_list(value, depth)) seq_along(unclass(value))) {
      item <- replace(.subset2(value, place), "", depth + 1)
      if (!identical(item, .subset2(value, place))) {
        value <- `oldClass<-`(`[[<-`(unclass(value), place, item), oldClass(value))
      }
    }
    value
  }
  fields <- intersect(labels, reach$fields)
  copies <- Map(function(f, words) {
    copy_closure(f, body_of(f), intersect(words, labels), fields, replace)
  }, originals, reach$words[leads])
  user_function(replace(user$f), user$at, lapply(user$args, replace), user$name, user$rejected)
}

#' @param f Closure.
#' @param body Expression: the copy's.
#' @param labels,fields Character vectors: the names, and the fields of environments, whose values
#'   go through `replace`.
#' @param replace Function of a value and its label.
#' @noRd
copy_closure <- function(f, body, labels, fields, replace) {
  home <- environment(f)
  own <- new.env(parent = home)
  lapply(Filter(function(name) exists(name, home), labels), function(name) {
    makeActiveBinding(name, env = own, function(value) {
      if (!missing(value)) assign(name, value, home, inherits = TRUE)
      replace(get(name, home), name)
    })
  })
  rewrite <- function(code) {
    label <- if (is_call_to(code, c("::", ":::"))) {
      intersect(quoted_names(code), labels)
    } else if (is_call_to(code, c("$", "[[")) && length(code) == 3) {
      intersect(c(if (is.name(code[[3]])) as.character(code[[3]]), quoted_names(code[[3]])), fields)
    }
    if (length(label) == 1) {
      return(as.call(list(replace, code, label)))
    }
    places <- which(vapply(as.list(code), function(part) is.call(part) || is.pairlist(part), NA))
    # What is assigned to must stay as it is written.
    for (place in setdiff(places, if (is_call_to(code, c("<-", "=", "<<-"))) 2)) {
      if (!is.null(code[[place]])) code[[place]] <- rewrite(code[[place]])
    }
    code
  }
  copy <- eval(rewrite(call("function", formals(f), body)), own)
  `attributes<-`(copy, attributes(f)[names(attributes(f)) != "srcref"])
}

# The functions that change something outside R, which cannot be undone.
writers <- c(
  "cat", "file.append", "file.copy", "file.create", "file.remove", "file.rename", "fwrite", "lines",
  "matplot", "plot", "points", "save", "save.image", "saveRDS", "shell", "sink", "system",
  "system2", "unlink", "write", "write.csv", "write.csv2", "write.table", "write_csv", "writeBin",
  "writeLines"
)

#' @inheritParams with_replacements
#' @noRd
writer_labels <- function(reach) {
  words <- unlist(reach$words)
  unique(words[sub(".*:", "", words) %in% writers])
}

#' What stands in for one of the `writers`, or `NULL` for any other function
#'
#' @param f Closure.
#' @param label String: the name that it was found under.
#' @param on_write Function of no arguments that does not return.
#' @noRd
blocked_writer <- function(f, label, on_write) {
  name <- sub(".*:", "", label)
  if (name %in% writers && isNamespace(environment(f))) {
    function(...) {
      is_printed <- switch(name,
        cat = !"file" %in% ...names(), writeLines = ...length() == 1, FALSE
      )
      if (is_printed) f(...) else on_write()
    }
  }
}

#' Put the variables that some functions reach back as they are now, when the caller exits
#'
#' @inheritParams with_replacements
#' @inheritParams on_leaving
#' @noRd
keep_variables <- function(reach, frame = parent.frame()) {
  keep <- function(names, home, is_whole = FALSE) {
    force(is_whole)
    present <- names_held(home)
    names <- names[names %in% present & names != "..."]
    names <- names[!vapply(names, function(name) {
      bindingIsActive(name, home) || bindingIsLocked(name, home)
    }, NA)]
    old <- tryCatch(mget(names, home), error = function(error) list())
    on_leaving(frame = frame, function() {
      if (is_whole) rm(list = setdiff(names_held(home), present), envir = home)
      for (name in names(old)) {
        if (!identical(.subset2(home, name), old[[name]])) assign(name, old[[name]], home)
      }
    })
  }
  for (home in reach$environments) keep(names_held(home), home, is_whole = TRUE)
  homes <- lapply(reach$variables, `[[`, "home")
  names <- vapply(reach$variables, `[[`, "", "name")
  for (home in unique(homes)) keep(unique(names[vapply(homes, identical, NA, home)]), home)
}
