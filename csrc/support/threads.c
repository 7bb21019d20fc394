#define _GNU_SOURCE /* sched_getaffinity */
#include "support/threads.h"

#ifdef _WIN32
#include <process.h>

int btxi_core_count(void)
{
    SYSTEM_INFO system;
    GetSystemInfo(&system);
    return (int)system.dwNumberOfProcessors;
}

static unsigned __stdcall run_thread(void *started)
{
    btxi_thread *thread = started;
    thread->work(thread->argument);
    return 0;
}

static bool launch(btxi_thread *thread)
{
    thread->id = (HANDLE)_beginthreadex(NULL, 0, run_thread, thread, 0, NULL);
    return thread->id != NULL;
}

void btxi_thread_join(btxi_thread *thread)
{
    WaitForSingleObject(thread->id, INFINITE);
    CloseHandle(thread->id);
}

void btxi_sleep_briefly(void)
{
    Sleep(1);
}

void btxi_lock_init(btxi_lock *lock)
{
    InitializeSRWLock(lock);
}

void btxi_lock_destroy(btxi_lock *lock)
{
    (void)lock;
}

void btxi_lock_take(btxi_lock *lock)
{
    AcquireSRWLockExclusive(lock);
}

void btxi_lock_release(btxi_lock *lock)
{
    ReleaseSRWLockExclusive(lock);
}
#else
#include <sched.h>
#include <time.h>
#include <unistd.h>

int btxi_core_count(void)
{
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (int)online : 1;
}

static void *run_thread(void *started)
{
    btxi_thread *thread = started;
    thread->work(thread->argument);
    return NULL;
}

static bool launch(btxi_thread *thread)
{
    return pthread_create(&thread->id, NULL, run_thread, thread) == 0;
}

void btxi_thread_join(btxi_thread *thread)
{
    pthread_join(thread->id, NULL);
}

void btxi_sleep_briefly(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
}

void btxi_lock_init(btxi_lock *lock)
{
    pthread_mutex_init(lock, NULL);
}

void btxi_lock_destroy(btxi_lock *lock)
{
    pthread_mutex_destroy(lock);
}

void btxi_lock_take(btxi_lock *lock)
{
    pthread_mutex_lock(lock);
}

void btxi_lock_release(btxi_lock *lock)
{
    pthread_mutex_unlock(lock);
}
#endif

bool btxi_thread_start(btxi_thread *thread, void (*work)(void *), void *argument)
{
    thread->work = work;
    thread->argument = argument;
    return launch(thread);
}
