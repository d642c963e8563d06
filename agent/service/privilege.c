#include "agent/service/privilege.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/text/number.h"

static const struct passwd *find_user(const char *user) {
    uint64_t number;
    const struct passwd *entry = getpwnam(user);
    return entry || !number_parse_unsigned(span_of(user), &number) || number >= UINT32_MAX ? entry
                                                                                           : getpwuid((uid_t)number);
}

static int fail_unknown_user(const char *name, struct error *error) {
    return error_set(error, -ENOENT, "there is no user %s; make one with `adduser --system --group %s`", name, name);
}

/* Only an empty directory is given to the user, since the path may be a typing mistake. */
static bool may_give_away(int directory) {
    SCOPED_STRINGS string_list names = { 0 };
    return file_list(directory, ".", &names) == 0 &&
           (!names.count || (names.count == 1 && !strcmp(names.items[0], "lost+found")));
}

static int fail_foreign_directory(const char *path, const struct passwd *user, struct error *error) {
    return error_set(error, -EACCES,
                     "%s does not belong to the user %s; if it is the data directory, run `chown -R %s: %s`", path,
                     user->pw_name, user->pw_name, path);
}

static int give_data_dir(const char *path, const struct passwd *user, struct error *error) {
    SCOPED_MEMORY char *parents = memory_string(span_of(path));
    struct stat info;
    for (char *slash = parents; (slash = strchr(slash + 1, '/')) && slash[1];) {
        *slash = 0;
        mkdir(parents, 0755);
        *slash = '/';
    }
    mkdir(path, 0750);
    SCOPED_FD int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &info) < 0)
        return error_set(error, -EIO, "cannot create the data directory %s: %s", path, strerror(errno));
    if (info.st_uid == user->pw_uid || (may_give_away(fd) && fchown(fd, user->pw_uid, user->pw_gid) == 0))
        return 0;
    return fail_foreign_directory(path, user, error);
}

static bool drop_capabilities(void) {
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = { 0 };
    return syscall(SYS_capset, &(struct __user_cap_header_struct){ .version = _LINUX_CAPABILITY_VERSION_3 }, none) == 0;
}

int privilege_drop(const char *name, const char *data_dir, struct error *error) {
    const struct passwd *user = find_user(name);
    if (!user)
        return fail_unknown_user(name, error);
    uid_t uid = user->pw_uid;
    gid_t gid = user->pw_gid;
    if (geteuid() == uid)
        return 0;
    if (geteuid() != 0)
        return error_set(error, -EPERM, "only root can become the user %s; start it as root or as that user", name);
    SCOPED_MEMORY char *login = memory_string(span_of(user->pw_name));
    int status = give_data_dir(data_dir, user, error);
    if (status < 0)
        return status;
    if (initgroups(login, gid) < 0 || setresgid(gid, gid, gid) < 0 || setresuid(uid, uid, uid) < 0 ||
        !drop_capabilities() || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return error_set(error, -EPERM, "cannot become the user %s: %s", name, strerror(errno));
    return 0;
}

int privilege_try(const char *name, const char *data_dir, struct error *error) {
    const struct passwd *user = find_user(name);
    if (!user)
        return fail_unknown_user(name, error);
    if (geteuid() != 0 || user->pw_uid == 0)
        return 0;
    SCOPED_FD int fd = open(data_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct stat info;
    int status = fd >= 0 && fstat(fd, &info) == 0 && info.st_uid != user->pw_uid && !may_give_away(fd)
                     ? fail_foreign_directory(data_dir, user, error)
                     : 0;
    SCOPED_MEMORY char *login = memory_string(span_of(user->pw_name));
    uid_t uid = user->pw_uid;
    gid_t gid = user->pw_gid;
    initgroups(login, gid);
    setfsgid(gid);
    setfsuid(uid);
    return status;
}

void privilege_act_as_owner(const char *data_dir) {
    struct stat info = { 0 };
    if (geteuid() != 0 || (data_dir && (stat(data_dir, &info) < 0 || info.st_uid == 0)))
        return;
    setfsgid(data_dir ? info.st_gid : getegid());
    setfsuid(info.st_uid);
}
