/* Threads that live for one call, so that nothing is left to go wrong in a forked child. */
#ifndef BTX_THREADS_H
#define BTX_THREADS_H

#include <stdbool.h>

#ifdef _WIN32
#include <windows.h>
typedef SRWLOCK btxi_lock;
typedef HANDLE btxi_thread_id;
#else
#include <pthread.h>
typedef pthread_mutex_t btxi_lock;
typedef pthread_t btxi_thread_id;
#endif

typedef struct {
    void (*work)(void *argument);
    void *argument;
    btxi_thread_id id;
} btxi_thread;

/* The cores that this process may use. */
int btxi_core_count(void);

/* The thread must stay at its address until it is joined. False if the system gives no more threads. */
bool btxi_thread_start(btxi_thread *thread, void (*work)(void *), void *argument);
void btxi_thread_join(btxi_thread *thread);
void btxi_sleep_briefly(void);

void btxi_lock_init(btxi_lock *lock);
void btxi_lock_destroy(btxi_lock *lock);
void btxi_lock_take(btxi_lock *lock);
void btxi_lock_release(btxi_lock *lock);

#endif
