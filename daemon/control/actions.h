#pragma once

#include "daemon/control/verbs.h"
#include "daemon/stored/edits.h"

namespace anamed {

// The verbs that change something. Each result has a "message", which is logged too.
Result<Json> reload_config(Service& service, const VerbArguments& arguments);
Result<Json> flush_cached_name(Service& service, const VerbArguments& arguments);
Result<Json> flush_cached_zone(Service& service, const VerbArguments& arguments);
Result<Json> pause_blocking(Service& service, const VerbArguments& arguments);
Result<Json> resume_blocking(Service& service, const VerbArguments& arguments);
Result<Json> drain_node(Service& service, const VerbArguments& arguments);
Result<Json> undrain_node(Service& service, const VerbArguments& arguments);
Result<Json> update_lists(Service& service, const VerbArguments& arguments);
Result<Json> skip_validation(Service& service, const VerbArguments& arguments);
Result<Json> resume_validation(Service& service, const VerbArguments& arguments);

// These results also have "change", a number for `undo`.
Result<Json> edit_settings(Service& service, const VerbArguments& arguments, EditFunction edit);
template <EditFunction Edit>
Result<Json> editing(Service& service, const VerbArguments& arguments) {
  return edit_settings(service, arguments, Edit);
}
Result<Json> undo_latest_change(Service& service, const VerbArguments& arguments);

}  // namespace anamed
