#pragma once

#include "daemon/control/verbs.h"

namespace anamed {

Result<Json> report_settings_copy(Service& service, const VerbArguments& arguments);
std::string settings_copy_lines(const Json& result);

Json following_to_json(const Service& service);  // For `status`; null if it follows no box.

}  // namespace anamed
